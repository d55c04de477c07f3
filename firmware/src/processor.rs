//! The emulated Cortex-M4F.

use core::hint::black_box;

use cortex_m::peripheral::syst::SystClkSource;
use cortex_m::peripheral::{Peripherals, SYST};
use cortex_m_semihosting::{debug, nr};

const PAINT: u32 = 0xdead_beef;
const PAINTED_WORDS: usize = 6144;

#[panic_handler]
fn panic(_: &core::panic::PanicInfo) -> ! {
    debug::exit(debug::EXIT_FAILURE);
    exit()
}

pub fn print(text: &str) {
    // SAFETY: the call reads one byte, which lives through it.
    text.as_bytes()
        .iter()
        .for_each(|byte| _ = unsafe { cortex_m_semihosting::syscall1(nr::WRITEC, core::ptr::from_ref(byte) as usize) });
}

/// The instructions that `call` executes, to within 6, and the bytes of stack that it writes to.
#[inline(never)]
pub fn measure(call: &mut dyn FnMut()) -> (u32, u32) {
    // SAFETY: nothing else uses the timer.
    let mut timer = unsafe { Peripherals::steal() }.SYST;
    timer.set_clock_source(SystClkSource::Core);
    timer.set_reload(0x00ff_ffff);
    timer.enable_counter();
    let top = cortex_m::register::msp::read() as *mut u32;
    for word in 1..=PAINTED_WORDS {
        // SAFETY: the memory below the stack pointer is free, and there are no interrupts.
        unsafe { top.sub(word).write_volatile(PAINT) };
    }
    let before = SYST::get_current();
    black_box(call)();
    let ticks = before.wrapping_sub(SYST::get_current()) & 0x00ff_ffff;
    let mut words = PAINTED_WORDS;
    // SAFETY: as above.
    while words > 0 && unsafe { top.sub(words).read_volatile() } == PAINT {
        words -= 1;
    }
    // Under `-icount shift=0`, 1,000 instructions take 168 ticks.
    (ticks * 1000 / 168, 4 * words as u32)
}

pub fn exit() -> ! {
    loop {
        debug::exit(debug::EXIT_SUCCESS);
    }
}
