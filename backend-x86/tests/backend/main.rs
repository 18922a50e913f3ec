//! Compiles IR, links it with `cc` and runs it. One binary holds every test, to link only once.

mod allocation;
mod arithmetic;
mod atomics;
mod calls;
mod control;
mod dynamic_stack;
mod idioms;
mod linkage;
mod long_double;
mod memory;
mod objects;
mod selection;
mod support;
mod unwinding;
mod variadic;
mod vector_calls;
mod vectors;
