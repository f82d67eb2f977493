//! Turns a page of the manual into documentation whose links work in rustdoc.

use std::io;
use std::path::Path;

/// Reads the page at `path`, which is relative to the package that is being documented.
pub fn page(path: &str) -> io::Result<String> {
    let package_dir = std::env::var_os("CARGO_MANIFEST_DIR").unwrap_or_default();
    let path = Path::new(&package_dir).join(path);
    let mut out = String::new();
    for line in std::fs::read_to_string(&path)?.lines() {
        if let Some(file) = image_file(line) {
            // rustdoc copies no files, so the image's source is inlined in the page.
            out += &std::fs::read_to_string(path.with_file_name(file))?;
        } else {
            out += &rewrite_links(line);
        }
        out.push('\n');
    }
    Ok(out)
}

/// Returns the file that a line of the form `![description](file)` names.
fn image_file(line: &str) -> Option<&str> {
    let (_description, file) = line.strip_prefix("![")?.split_once("](")?;
    Some(file.trim_end_matches(')'))
}

/// Rewrites each link to a Markdown page as a link to the module that holds that page.
///
/// For example, `[x](docs/my-page.md#top)` becomes `[x](mod@crate::manual::my_page#top)`.
fn rewrite_links(line: &str) -> String {
    let mut parts = line.split("](");
    let mut out = parts.next().unwrap_or_default().to_owned();
    for part in parts {
        match part.split_once(".md") {
            // After a `)`, the `.md` would be outside the link.
            Some((file, after)) if !file.contains(')') => {
                let stem = file.rsplit('/').next().unwrap_or(file);
                let module = stem.replace('-', "_").to_lowercase();
                out += &format!("](mod@crate::manual::{module}{after}");
            }
            _ => out += &format!("]({part}"),
        }
    }
    out
}
