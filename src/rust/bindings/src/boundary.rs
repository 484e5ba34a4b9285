//! The one place where errors, panics and interrupts cross into R.
//!
//! Failures travel as values and R raises them: extendr would use their text as a printf
//! format, and a `%` in a file name would crash R.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};

use extendr_api::prelude::*;
use tiltmix_core::numeric::simd;
use tiltmix_core::{error, parallel};

pub enum Failure {
    Error(String),
    /// R's interrupt or time-limit condition, to be signalled again once the threads are gone.
    Interrupted(Robj),
}

pub type Outcome<T> = std::result::Result<T, Failure>;

impl From<error::Error> for Failure {
    fn from(error: error::Error) -> Self {
        Self::Error(error.0)
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Error(format!("Internal error in tiltmix: {error}"))
    }
}

/// Runs `body` and wraps whatever comes of it for R's `core_value()`.
pub fn guard(body: impl FnOnce() -> Outcome<Robj>) -> Robj {
    let outcome = catch_unwind(AssertUnwindSafe(body))
        .unwrap_or_else(|panic| Err(Failure::Error(describe(panic.as_ref()))));
    match outcome {
        Ok(value) => list!(value = value),
        // R's strings cannot hold a NUL, and file contents reach messages.
        Err(Failure::Error(message)) => list!(error = message.replace('\0', "\\0")),
        Err(Failure::Interrupted(condition)) => list!(interrupt = condition),
    }
    .into()
}

fn describe(panic: &(dyn Any + Send)) -> String {
    let text = (panic.downcast_ref::<String>().map(String::as_str))
        .or_else(|| panic.downcast_ref::<&str>().copied());
    format!(
        "Internal error in tiltmix: {}",
        text.unwrap_or("a panic without a message")
    )
}

/// Runs `work` on `threads` threads while this one watches for Ctrl-C. `work` must not touch R.
pub fn in_parallel<T: Send>(threads: &Robj, work: impl FnOnce() -> T + Send) -> Outcome<T> {
    let mut condition = Robj::from(());
    let interrupted = || {
        // An interrupt that lands outside R's own handler shows as a failed evaluation.
        let Ok(pending) = eval_string("tiltmix:::pending_interrupt()") else {
            return true;
        };
        condition = pending;
        !condition.is_null()
    };
    parallel::run(usize::try_from(threads)?, interrupted, work)?
        .ok_or(Failure::Interrupted(condition))
}

/// Fails as told, so that the tests can see each kind of failure reach R.
#[extendr]
fn provoke_failure(request: Robj) -> Robj {
    guard(|| {
        let text = |name| String::try_from(request.dollar(name)?);
        let (kind, message) = (text("kind")?, text("message")?);
        in_parallel(&Robj::from(2), || match kind.as_str() {
            "panic" => panic!("{message}"),
            _ => Err::<(), _>(error::Error(message)),
        })??;
        Ok(().into())
    })
}

/// The name of the instruction set in use.
#[extendr]
fn instruction_set() -> Robj {
    guard(|| Ok(simd::chosen_name().into()))
}

extendr_module! {
    mod boundary;
    fn provoke_failure;
    fn instruction_set;
}
