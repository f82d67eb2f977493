//! Turns a page of the manual into documentation whose links work in rustdoc.

use std::io;
use std::path::Path;

/// The page at this path in the package that is being documented.
pub fn page(path: &str) -> io::Result<String> {
    let path = Path::new(&std::env::var_os("CARGO_MANIFEST_DIR").unwrap_or_default()).join(path);
    let mut out = String::new();
    for line in std::fs::read_to_string(&path)?.lines() {
        match line.strip_prefix("![").and_then(|image| image.split_once("](")) {
            // rustdoc copies no files, so a drawing stands in the page itself.
            Some((_, file)) => {
                out += &std::fs::read_to_string(path.with_file_name(file.trim_end_matches(')')))?
            }
            None => out += &relinked(line),
        }
        out.push('\n');
    }
    Ok(out)
}

/// Points each link to a page at the module that holds that page.
fn relinked(line: &str) -> String {
    let mut parts = line.split("](");
    let start = parts.next().unwrap_or_default().to_owned();
    parts.fold(start, |before, part| {
        match part.split_once(".md").filter(|(file, _)| !file.contains(')')) {
            Some((file, after)) => {
                let module =
                    file.rsplit('/').next().unwrap_or(file).replace('-', "_").to_lowercase();
                format!("{before}](mod@crate::manual::{module}{after}")
            }
            None => format!("{before}]({part}"),
        }
    })
}
