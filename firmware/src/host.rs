//! The host, which only supplies the answers to compare with.

pub fn print(text: &str) {
    print!("{text}");
}

pub fn measure(call: &mut dyn FnMut()) -> (u32, u32) {
    call();
    (0, 0)
}

pub fn exit() -> ! {
    std::process::exit(0)
}
