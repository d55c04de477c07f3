//! The check of the processor's mode, under each mode that x86 has.

#![cfg(target_arch = "x86_64")]
#![allow(unsafe_code)]

use std::arch::asm;

use cbf_core::is_ieee;

/// The answers for both precisions, with these bits set in MXCSR.
fn under(bits: u32) -> [bool; 2] {
    const USUAL: u32 = 0x1f80;
    let checks: [fn() -> bool; 2] = std::hint::black_box([is_ieee::<f32>, is_ieee::<f64>]);
    // SAFETY: only the two checks run under the changed mode, and they are written for that.
    unsafe { asm!("ldmxcsr [{}]", in(reg) &(USUAL | bits)) };
    let answers = checks.map(|check| check());
    unsafe { asm!("ldmxcsr [{}]", in(reg) &USUAL) };
    answers
}

#[test]
fn directed_rounding_and_flushing_are_noticed() {
    assert_eq!(under(0), [true; 2]);
    for bits in [0x2000, 0x4000, 0x6000, 0x8000, 0x40] {
        assert_eq!(under(bits), [false; 2], "{bits:x}");
    }
}
