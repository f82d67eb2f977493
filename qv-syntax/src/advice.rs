//! Suggests a replacement for an unknown name.

/// Returns a hint for an unknown name: the closest known name if it is close enough, and otherwise
/// a list of all known names.
///
/// For example, `totl` among `total` and `tax` gives ``did you mean `total`?``.
pub fn advice<S: AsRef<str>>(unknown: &str, known: &[S]) -> String {
    let mut names = Vec::new();
    for name in known {
        names.push(name.as_ref());
    }
    advice_among(unknown, &names)
}

/// Does the work of [`advice`], and is compiled once for all types of name.
fn advice_among(unknown: &str, known: &[&str]) -> String {
    if known.is_empty() {
        return "there is none to choose from".to_owned();
    }
    let mut nearest = known[0];
    let mut least_distance = usize::MAX;
    for &name in known {
        let distance = edit_distance(unknown, name);
        if distance < least_distance {
            nearest = name;
            least_distance = distance;
        }
    }

    let is_typo = least_distance <= unknown.len().div_ceil(3);
    let is_abbreviation = unknown.len() > 2 && nearest.starts_with(unknown);
    if is_typo || is_abbreviation {
        return format!("did you mean `{nearest}`?");
    }
    format!("expected one of `{}`", known.join("`, `"))
}

/// Returns the Levenshtein distance between two names, ignoring ASCII case and underscores.
fn edit_distance(a: &str, b: &str) -> usize {
    let a = normalize(a);
    let b = normalize(b);
    // Only one row of the usual table is stored. It is updated in place, so `diagonal` saves the
    // cell of the previous row that was overwritten last.
    let mut row: Vec<usize> = (0..=b.len()).collect();
    for (i, a_char) in a.iter().enumerate() {
        let mut diagonal = row[0];
        row[0] = i + 1;
        for (j, b_char) in b.iter().enumerate() {
            let substitution = if a_char == b_char { diagonal } else { diagonal + 1 };
            let insertion = row[j] + 1;
            let deletion = row[j + 1] + 1;
            diagonal = row[j + 1];
            row[j + 1] = substitution.min(insertion).min(deletion);
        }
    }
    row[b.len()]
}

/// Returns the characters of `name` without underscores, and with ASCII letters in lower case.
/// Unicode's tables of case would add 20 KB to every program that has a rule.
fn normalize(name: &str) -> Vec<char> {
    let mut characters = Vec::new();
    for c in name.chars() {
        if c != '_' {
            characters.push(c.to_ascii_lowercase());
        }
    }
    characters
}
