//! Keeps what drivers and wgpu print by themselves off the terminal. Both measures touch the whole process, so the
//! library takes neither.

/// The library turns wgpu's panic at a lost device into an error, which says it better.
pub(super) fn hide_panics_at_a_loss() {
    let earlier_hook = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |info| {
        if !crate::gpu::is_loss(info.payload()) {
            earlier_hook(info);
        }
    }));
}

#[cfg(not(target_os = "linux"))]
pub(super) fn without_desktop_complaint<T>(list_adapters: impl FnOnce() -> T) -> T {
    list_adapters()
}

/// On Linux without a desktop, Mesa looks for one while it lists adapters, and libwayland prints an error that means
/// nothing. Only the environment turns that off, which safe code cannot change. So standard error is held back
/// meanwhile, and passed on without that line.
#[cfg(target_os = "linux")]
pub(super) fn without_desktop_complaint<T>(list_adapters: impl FnOnce() -> T) -> T {
    if std::env::var("XDG_RUNTIME_DIR").is_ok_and(|folder| folder.starts_with('/')) {
        return list_adapters();
    }
    let _held = linux::HeldStderr::new();
    list_adapters()
}

#[cfg(target_os = "linux")]
mod linux {
    use std::fs::File;
    use std::io::{self, BufRead, BufReader, Seek, Write};
    use std::os::fd::{AsFd, OwnedFd};

    use rustix::fs::{MemfdFlags, memfd_create};
    use rustix::stdio::dup2_stderr;

    pub struct HeldStderr {
        real: OwnedFd,
        held: File,
    }

    impl HeldStderr {
        pub fn new() -> io::Result<Self> {
            let real = io::stderr().as_fd().try_clone_to_owned()?;
            let held = File::from(memfd_create("stderr", MemfdFlags::CLOEXEC)?);
            dup2_stderr(&held)?;
            Ok(Self { real, held })
        }

        fn release(&mut self) -> io::Result<()> {
            dup2_stderr(&self.real)?;
            self.held.rewind()?;
            let (mut lines, mut line) = (BufReader::new(&self.held), Vec::new());
            while lines.read_until(b'\n', &mut line)? > 0 {
                if !line.starts_with(b"error: XDG_RUNTIME_DIR") {
                    io::stderr().write_all(&line)?;
                }
                line.clear();
            }
            Ok(())
        }
    }

    impl Drop for HeldStderr {
        fn drop(&mut self) {
            // There is nowhere to report that standard error is broken.
            drop(self.release());
        }
    }
}
