//! A panic that knows what the compiler was working on.
//!
//! A stage catches a panic, names itself and the function at hand, and lets it go on. The names
//! travel in the panic's payload, so they cross threads and cost nothing until there is a panic.

use std::panic::{self, AssertUnwindSafe};

use crate::Pos;

/// A panic in a stage of the compiler, which is always a bug in that stage.
///
/// ```
/// use mplc_ir::{Crash, Pos};
///
/// let pass = || panic!("no such block");
/// let stage = || Crash::catch(pass).map_err(|it| it.resume_in("`dce`", Some("main"), Pos::NONE));
/// let crash = Crash::catch(stage).err().unwrap();
/// assert_eq!((&*crash.message, crash.function.as_deref()), ("no such block", Some("main")));
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Crash {
    /// What the panic said.
    pub message: String,
    /// The stage as a sentence would name it, such as "the back end".
    pub stage: Option<String>,
    /// The function that the stage was working on.
    pub function: Option<String>,
    /// The source that it was working on.
    pub pos: Pos,
}

impl Crash {
    /// Runs `work`. After a panic, what it was changing is fit only for describing the crash.
    pub fn catch<T>(work: impl FnOnce() -> T) -> Result<T, Self> {
        panic::catch_unwind(AssertUnwindSafe(work)).map_err(|payload| {
            if let Some(crash) = payload.downcast_ref::<Self>() {
                return crash.clone();
            }
            let formatted = payload.downcast_ref::<String>().map(String::as_str);
            let message = formatted.or(payload.downcast_ref().copied()).unwrap_or("a panic").into();
            Self { message, stage: None, function: None, pos: Pos::NONE }
        })
    }

    /// Goes on unwinding, with the blame on `stage` unless an inner stage has taken it.
    pub fn resume_in(mut self, stage: &str, function: Option<&str>, pos: Pos) -> ! {
        if self.stage.is_none() {
            (self.stage, self.function) = (Some(stage.into()), function.map(Into::into));
            self.pos = pos;
        }
        panic::resume_unwind(Box::new(self))
    }
}
