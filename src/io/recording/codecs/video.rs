//! Colour images in a video, through the `ffmpeg` program.

use std::io::{self, BufRead, BufReader, Read, Seek};
use std::path::{Path, PathBuf};
use std::process::{Child, ChildStdout, Command, Stdio};
use std::sync::{Arc, Mutex, PoisonError};

use super::image::{ColorImage, Fault, Image, checked_size};
use super::stored::{Location, StoredImage};
use crate::error::{Error, Result};
use crate::io::file_system::{Files, OnDisk};
use crate::io::recording::cameras::calibration::Size;

/// Finer than voxels are, and a quarter of a phone's pixels.
const MAX_WIDTH: u32 = 960;

pub(crate) struct Video {
    files: Files,
    path: PathBuf,
    decoder: Mutex<Option<Decoder>>,
}

impl Video {
    pub fn new(files: &Files, path: &Path) -> Arc<Self> {
        Arc::new(Self { files: files.clone(), path: path.into(), decoder: Mutex::default() })
    }

    pub fn frame(self: &Arc<Self>, number: usize) -> Location {
        Arc::new(VideoFrame { video: self.clone(), number })
    }

    /// Going back starts from the beginning.
    fn decode(&self, number: usize) -> io::Result<ColorImage> {
        let mut running = self.decoder.lock().unwrap_or_else(PoisonError::into_inner);
        let decoder = match running.take().filter(|decoder| decoder.next <= number) {
            Some(decoder) => running.insert(decoder),
            None => running.insert(Decoder::start(self.files.on_disk(&self.path)?)?),
        };
        while decoder.next < number {
            decoder.read()?;
        }
        decoder.read()
    }
}

struct VideoFrame {
    video: Arc<Video>,
    number: usize,
}

impl StoredImage for VideoFrame {
    fn is_in_stream(&self) -> bool {
        true
    }

    fn error(&self, fault: Fault) -> Error {
        Error::file(&self.video.path, fault.cause, fault.remedy)
    }

    fn color(&self) -> Result<ColorImage> {
        self.video.decode(self.number).map_err(|error| {
            self.error(match error.kind() {
                io::ErrorKind::Unsupported => Fault::new(
                    "is a video, which ffmpeg cannot open here",
                    "use the command line for its colour",
                ),
                io::ErrorKind::NotFound => {
                    Fault::new("is a video, and ffmpeg was not found", "put ffmpeg on the PATH")
                }
                _ => Fault::damaged(format!("ffmpeg gives no frame {}", self.number)),
            })
        })
    }

    fn color_size(&self) -> Result<Size> {
        Self { video: self.video.clone(), number: 0 }.color().map(|image| image.size)
    }
}

struct Decoder {
    process: Child,
    images: BufReader<ChildStdout>,
    next: usize,
}

impl Decoder {
    fn start(file: OnDisk) -> io::Result<Self> {
        let (name, input) = match file {
            OnDisk::Named(path) => (path, Stdio::null()),
            // ffmpeg has to seek in the file, which it cannot do in what it takes for a pipe.
            OnDisk::Unnamed(mut file) => {
                file.rewind()?;
                (if cfg!(unix) { "/dev/stdin" } else { "cache:pipe:0" }.into(), file.into())
            }
        };
        let mut command = Command::new("ffmpeg");
        // With the container named, a playlist in disguise cannot make it open anything else.
        command.args(["-nostdin", "-noautorotate", "-protocol_whitelist", "file,cache,pipe", "-f", "mov"]);
        command.args(["-read_ahead_limit", "-1"].into_iter().filter(|_| name.starts_with("cache:pipe:0")));
        // Every stored frame must come once, also one that an edit list hides. A rate in place of the stored times
        // does that in every version of ffmpeg.
        command.args(["-ignore_editlist", "1", "-r", "25", "-i"]).arg(name);
        command.args(["-vf", &format!("scale='min(iw,{MAX_WIDTH})':-1:flags=area")]);
        command.args(["-pix_fmt", "rgb24", "-c:v", "ppm", "-f", "image2pipe", "-"]);
        // Ctrl-C lets the scan finish its frame, so it must not reach the decoder.
        #[cfg(unix)]
        std::os::unix::process::CommandExt::process_group(&mut command, 0);
        let mut process = command.stdin(input).stdout(Stdio::piped()).stderr(Stdio::null()).spawn()?;
        let images = BufReader::new(process.stdout.take().ok_or(io::ErrorKind::BrokenPipe)?);
        Ok(Self { process, images, next: 0 })
    }

    /// Each image is a PPM with three lines of header.
    fn read(&mut self) -> io::Result<ColorImage> {
        let mut header = String::new();
        (0..3).try_for_each(|_| (&mut self.images).take(32).read_line(&mut header).map(drop))?;
        let sides: Vec<u64> = header.split_whitespace().filter_map(|word| word.parse().ok()).collect();
        let size = sides.first_chunk().and_then(|&[width, height]| checked_size(width, height).ok());
        let size = size.ok_or(io::ErrorKind::UnexpectedEof)?;
        let mut pixels = vec![0; 3 * size.0 as usize * size.1 as usize];
        self.images.read_exact(&mut pixels)?;
        self.next += 1;
        Ok(Image { size, pixels })
    }
}

impl Drop for Decoder {
    fn drop(&mut self) {
        _ = self.process.kill().and_then(|()| self.process.wait());
    }
}
