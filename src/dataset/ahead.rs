//! Decoding ahead, on a few threads where there are any.

use std::sync::mpsc::sync_channel;

/// For each thread: enough to hide a slow frame, and little memory.
const ITEMS_AHEAD: usize = 2;
const MAX_THREADS: usize = 6;

pub(super) type Lane<T> = Box<dyn Iterator<Item = T> + Send>;

/// Each thread takes its turn at the `places`, and the results come in order. The threads end when the
/// iterator is dropped. What must be decoded in sequence has only one.
pub(super) fn decode_ahead<T: Send + 'static>(
    places: &[usize],
    is_sequential: bool,
    decode: impl Fn(Vec<usize>) -> Lane<T>,
) -> Lane<T> {
    if cfg!(target_family = "wasm") {
        return decode(places.into());
    }
    // The other cores are left to the driver.
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    in_turns(places, if is_sequential { 1 } else { (cores / 2).clamp(1, MAX_THREADS) }, decode)
}

fn in_turns<T: Send + 'static>(
    places: &[usize],
    threads: usize,
    decode: impl Fn(Vec<usize>) -> Lane<T>,
) -> Lane<T> {
    let start = |first: usize| {
        let mut lane = decode(places.iter().copied().skip(first).step_by(threads).collect());
        let (sender, receiver) = sync_channel(ITEMS_AHEAD);
        std::thread::spawn(move || lane.try_for_each(|decoded| sender.send(decoded).ok()));
        receiver
    };
    let receivers: Vec<_> = (0..threads).map(start).collect();
    Box::new((0..threads).cycle().map_while(move |turn| receivers[turn].recv().ok()).fuse())
}

#[cfg(test)]
mod tests {
    #[test]
    fn any_number_of_threads_keeps_the_order() {
        let places = Vec::from_iter((0..23).map(|place| 3 * place));
        for threads in [1, 2, 5, 30] {
            assert!(
                super::in_turns(&places, threads, |own| Box::new(own.into_iter())).eq(places.iter().copied())
            );
        }
    }
}
