pub fn read(text: &str) -> mplc_ir::Module {
    let mut sources = mplc_ir::Sources::default();
    let file = sources.add("test.ssa", text);
    mplc_ir::parse(&sources, file).unwrap()
}
