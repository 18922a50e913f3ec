//! Compiles IR, links it with `cc` and runs it. One binary holds every test, to link only once.

mod arithmetic;
mod calls;
mod control;
mod memory;
mod objects;
mod selection;
mod support;
mod unwinding;
mod vectors;
