//! The rows of the one table.

use crate::stopwatch::{Contender, ratios};

/// Prints a row: qv's time, and that of a rival if there is one, as ratios to the peer's.
pub fn print(work: &str, peer: &str, qv: f64, rival: Option<(&str, f64)>) {
    let rival = rival.map(|(name, ratio)| format!("{ratio:.2} {name}")).unwrap_or_default();
    println!("| {work} | {peer} | **{qv:.2}** | {rival} |");
}

/// Whether `QV_ONLY` lets this work through. It names a part of a row's title.
pub fn is_wanted(work: &str) -> bool {
    std::env::var("QV_ONLY").ok().is_none_or(|part| work.contains(&part))
}

/// The ratios of the contenders to the first, which is the peer. The second is qv. Under
/// `QV_PROFILE`, qv instead runs alone that many times.
pub fn measure<const N: usize>(mut contenders: [Contender<'_>; N]) -> [f64; N] {
    if let Ok(times) = std::env::var("QV_PROFILE") {
        for _ in 0..times.parse().expect("QV_PROFILE is a count") {
            contenders[1]();
        }
        return [f64::NAN; N];
    }
    ratios(contenders)
}

/// Measures and prints a row that has only a peer and qv.
pub fn without_rival(work: &str, peer: &str, contenders: [Contender<'_>; 2]) {
    if is_wanted(work) {
        let [_, qv] = measure(contenders);
        print(work, peer, qv, None);
    }
}

/// Measures and prints a row whose peer is serde_json, and whose rival is sonic-rs.
pub fn against_serde(work: &str, peer: &str, contenders: [Contender<'_>; 3]) {
    if is_wanted(work) {
        let [_, qv, sonic] = measure(contenders);
        print(work, peer, qv, Some(("sonic-rs", sonic)));
    }
}

pub fn geometric_mean(ratios: impl ExactSizeIterator<Item = f64>) -> f64 {
    let count = ratios.len() as f64;
    (ratios.map(f64::ln).sum::<f64>() / count).exp()
}
