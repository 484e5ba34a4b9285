//! The statistics of tiltmix. Nothing here knows of R.
//!
//! Each method has a folder. Methods build on the shared modules and never on each other.

pub mod block;
pub mod bssim;
pub mod checksum;
pub mod compare;
pub mod counts;
pub mod elrt;
pub mod emtest;
pub mod error;
pub mod hmvd;
pub mod moderated;
pub mod msc;
pub mod numeric;
pub mod parallel;
pub mod plemt;
pub mod resample;
pub mod subset;
pub mod subtypes;
pub mod tables;
pub mod text;
pub mod two_sample;
