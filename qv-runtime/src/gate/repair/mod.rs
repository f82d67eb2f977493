//! Repair of small slips in a reply. Each change gets a warning, and full validation follows.

pub mod syntax;
pub mod values;
