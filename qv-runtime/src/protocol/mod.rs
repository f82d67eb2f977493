//! What all wire formats share. Nothing here names a provider.

pub mod read;
pub mod reply;
pub mod request;
pub mod retry;
pub mod stop;
