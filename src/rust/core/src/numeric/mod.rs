//! Numerical tools that the methods share.

pub mod damped;
pub mod dense;
pub mod elementary;
pub mod jet;
pub mod lockstep;
pub mod logistic;
pub mod logspace;
pub mod newton;
pub mod real;
pub mod scale;
pub mod search;
pub mod simd;
pub mod single;
pub mod triangle;
pub mod vectors;
