//! Standard arithmetic on a thread whose host has changed it.
//!
//! Code built with `-ffast-math`, such as a Devito operator, leaves its thread flushing denormals to
//! zero, and a Fortran debug build traps overflow and division by zero. Rust assumes that neither is
//! so. It lets the mode change only within one block of assembly, which must put it back. So that
//! block sets the standard mode, calls the work, and restores the host's mode and flags.

#![allow(unsafe_code)]

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

/// Runs `work` with denormals kept, rounding to nearest and no traps. Threads that it starts inherit
/// that mode, or start in it.
#[inline]
pub fn in_standard_mode<R>(work: impl FnOnce() -> R) -> R {
    let (mut work, mut result) = (Some(work), None);
    run(&mut || result = work.take().map(|work| work()));
    result.expect("the work has run")
}

type Work<'a> = &'a mut dyn FnMut();

/// It is not inlined, so that none of the work's arithmetic can move out of it.
#[inline(never)]
fn run(work: Work<'_>) {
    if processor::is_standard() {
        return work();
    }
    // A panic may not pass through assembly.
    let mut outcome = Ok(());
    processor::call_in_standard_mode(&mut || outcome = catch_unwind(AssertUnwindSafe(&mut *work)));
    outcome.unwrap_or_else(|panic| resume_unwind(panic));
}

// SAFETY, for each block below: it reads the thread's control register, or changes it and puts it
// back. The call follows the convention that the block names, and its `extern` function cannot unwind.

#[cfg(target_arch = "x86_64")]
mod processor {
    use std::arch::asm;

    use super::Work;

    /// Every exception masked, and nothing else.
    const STANDARD: u32 = 0x1f80;
    /// These only record the exceptions that have occurred.
    const FLAGS: u32 = 0x3f;

    pub fn is_standard() -> bool {
        let mut mode = 0u32;
        unsafe { asm!("stmxcsr [{}]", in(reg) &mut mode, options(nostack, preserves_flags)) };
        mode & !FLAGS == STANDARD
    }

    pub fn call_in_standard_mode(mut work: Work<'_>) {
        extern "sysv64" fn call(work: &mut Work<'_>) {
            work();
        }
        let mut modes = [STANDARD, 0];
        unsafe {
            asm!(
                "stmxcsr [r12 + 4]",
                "ldmxcsr [r12]",
                "call rax",
                "ldmxcsr [r12 + 4]",
                in("rax") call as extern "sysv64" fn(_),
                in("rdi") &raw mut work,
                in("r12") &raw mut modes,
                clobber_abi("sysv64"),
            );
        }
    }
}

#[cfg(target_arch = "aarch64")]
mod processor {
    use std::arch::asm;

    use super::Work;

    pub fn is_standard() -> bool {
        let mode: u64;
        unsafe { asm!("mrs {}, fpcr", out(reg) mode, options(nostack, preserves_flags)) };
        mode == 0
    }

    pub fn call_in_standard_mode(mut work: Work<'_>) {
        extern "C" fn call(work: &mut Work<'_>) {
            work();
        }
        unsafe {
            asm!(
                "mrs x20, fpcr",
                "mrs x21, fpsr",
                "msr fpcr, xzr",
                "blr x1",
                "msr fpsr, x21",
                "msr fpcr, x20",
                in("x0") &raw mut work,
                in("x1") call as extern "C" fn(_),
                out("x20") _,
                out("x21") _,
                clobber_abi("C"),
            );
        }
    }
}

/// Elsewhere the mode is taken on trust.
#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
mod processor {
    pub fn is_standard() -> bool {
        true
    }

    pub fn call_in_standard_mode(work: super::Work<'_>) {
        work();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    // Only a host in another language can change the mode: see `bindings/c/tests/float_modes.c`.
    #[test]
    fn the_switch_runs_its_work_and_leaves_the_mode_as_it_was() {
        let mut seen = Vec::new();
        processor::call_in_standard_mode(&mut || seen.push(processor::is_standard()));
        seen.extend([in_standard_mode(processor::is_standard), processor::is_standard()]);
        assert_eq!(seen, [true; 3]);
    }
}
