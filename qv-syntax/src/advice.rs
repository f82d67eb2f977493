//! Suggests the name that was probably meant.

/// What to write instead of an unknown name: the nearest known one, or else all of them.
pub fn advice<S: AsRef<str>>(unknown: &str, known: &[S]) -> String {
    let known = known.iter().map(AsRef::as_ref);
    let nearest = known
        .clone()
        .map(|name| (distance(unknown, name), name))
        .min_by_key(|&(distance, _)| distance);
    match nearest {
        Some((distance, name))
            if distance <= unknown.len().div_ceil(3)
                || (unknown.len() > 2 && name.starts_with(unknown)) =>
        {
            format!("did you mean `{name}`?")
        }
        Some(_) => format!(
            "expected one of {}",
            known.map(|name| format!("`{name}`")).collect::<Vec<_>>().join(", ")
        ),
        None => "there is none to choose from".to_owned(),
    }
}

/// Edit distance, in which case and underscores do not count.
fn distance(a: &str, b: &str) -> usize {
    let letters =
        |text: &str| text.to_lowercase().chars().filter(|&c| c != '_').collect::<Vec<_>>();
    let (a, b) = (letters(a), letters(b));
    let mut row: Vec<usize> = (0..=b.len()).collect();
    for (i, x) in a.iter().enumerate() {
        let mut diagonal = std::mem::replace(&mut row[0], i + 1);
        for (j, y) in b.iter().enumerate() {
            let best = (diagonal + usize::from(x != y)).min(row[j] + 1).min(row[j + 1] + 1);
            diagonal = std::mem::replace(&mut row[j + 1], best);
        }
    }
    row[b.len()]
}
