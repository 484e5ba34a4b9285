//! Converts values between R and `tiltmix_core`, and nothing else.
//!
//! R calls a function `f` here as `core_value(.Call(wrap__f, ...))`. Each takes plain `Robj`
//! arguments and does all its work inside [`boundary::guard`].

use extendr_api::prelude::*;

mod boundary;
mod bssim;
mod checksum;
mod compare;
mod convert;
mod counts;
mod elrt;
mod emtest;
mod hmvd;
mod join;
mod moderated;
mod msc;
mod plemt;
mod robust_etm;
mod sheet;
mod subset;
mod subtypes;
mod tables;
mod two_sample;

extendr_module! {
    mod tiltmix;
    use boundary;
    use bssim;
    use checksum;
    use compare;
    use counts;
    use elrt;
    use emtest;
    use hmvd;
    use join;
    use moderated;
    use msc;
    use robust_etm;
    use subset;
    use subtypes;
    use tables;
    use plemt;
    use two_sample;
}
