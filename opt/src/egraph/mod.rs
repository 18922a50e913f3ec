pub fn run(_: &mut mplc_ir::Function, _: &crate::context::Context) -> bool { false }
