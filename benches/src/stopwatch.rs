//! Times contenders in interleaved rounds, so that a machine's changing speed hits them all alike.

use std::hint::black_box;
use std::time::{Duration, Instant};

const ROUNDS: usize = 101;
const SLICE: Duration = Duration::from_millis(2);

pub type Contender<'c> = Box<dyn FnMut() + 'c>;

/// Runs `work` on every document, and drops each result.
pub fn over<'c, R>(
    documents: &'c [Vec<u8>],
    mut work: impl FnMut(&[u8]) -> R + 'c,
) -> Contender<'c> {
    Box::new(move || {
        for document in documents.iter() {
            drop(black_box(work(black_box(document))));
        }
    })
}

/// The time of each contender as a ratio to that of the first: the median over the rounds.
pub fn ratios<const N: usize>(mut contenders: [Contender<'_>; N]) -> [f64; N] {
    let time = |contender: &mut Contender<'_>, repeats: u32| {
        let start = Instant::now();
        for _ in 0..repeats {
            contender();
        }
        start.elapsed().as_secs_f64() / f64::from(repeats)
    };
    let repeats = contenders
        .each_mut()
        .map(|contender| (SLICE.as_secs_f64() / time(contender, 2)).ceil() as u32);
    let mut samples = [(); N].map(|()| Vec::new());
    for round in 0..ROUNDS {
        let mut times = [0.0; N];
        for index in (0..N).map(|offset| (round + offset) % N) {
            times[index] = time(&mut contenders[index], repeats[index]);
        }
        for (samples, time) in samples.iter_mut().zip(times) {
            samples.push(time / times[0]);
        }
    }
    samples.map(|mut samples| {
        samples.sort_by(f64::total_cmp);
        samples[ROUNDS / 2]
    })
}
