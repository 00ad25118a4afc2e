//! Standard arithmetic on a thread whose host has changed it.
//!
//! Code built with `-ffast-math`, such as a Devito operator, leaves its thread flushing denormals to
//! zero. A result would then depend on which thread measured the trace. Only an instruction can set
//! the mode, so this boundary with the host's code takes `unsafe`.

#![allow(unsafe_code)]

/// While this lives, its thread keeps denormals and rounds to nearest, as Rust assumes.
pub struct StandardMode {
    /// The host's mode, if it was another.
    host: Option<register::Bits>,
}

impl StandardMode {
    pub fn enter() -> Self {
        let host = Some(register::read()).filter(|mode| mode & register::DEPARTURES != 0);
        host.inspect(|mode| register::write(mode & !register::DEPARTURES));
        Self { host }
    }
}

impl Drop for StandardMode {
    fn drop(&mut self) {
        self.host.inspect(|&mode| register::write(mode));
    }
}

// SAFETY, for each block below: it touches only the thread's control register and its own operand.
// The register gets either the standard mode, or back what it held before.

#[cfg(target_arch = "x86_64")]
mod register {
    use std::arch::asm;

    pub type Bits = u32;
    /// Flush-to-zero, the direction of rounding, and denormals-are-zero.
    pub const DEPARTURES: Bits = 0xe040;

    pub fn read() -> Bits {
        let mut mode = 0;
        unsafe { asm!("stmxcsr [{}]", in(reg) &mut mode, options(nostack, preserves_flags)) };
        mode
    }

    pub fn write(mode: Bits) {
        unsafe { asm!("ldmxcsr [{}]", in(reg) &mode, options(nostack)) };
    }
}

#[cfg(target_arch = "aarch64")]
mod register {
    use std::arch::asm;

    pub type Bits = u64;
    /// Flush-to-zero, and the direction of rounding.
    pub const DEPARTURES: Bits = 0b111 << 22;

    pub fn read() -> Bits {
        let mode;
        unsafe { asm!("mrs {}, fpcr", out(reg) mode, options(nostack, preserves_flags)) };
        mode
    }

    pub fn write(mode: Bits) {
        unsafe { asm!("msr fpcr, {}", in(reg) mode, options(nostack, preserves_flags)) };
    }
}

#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
mod register {
    pub type Bits = u8;
    pub const DEPARTURES: Bits = 1;

    pub fn read() -> Bits {
        0
    }

    pub fn write(_: Bits) {}
}
