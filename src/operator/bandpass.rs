//! The band-pass filter as an operator.

use super::traits::{Linear, Operator, symmetric};
use crate::error::Result;
use crate::sample::Sample;
use crate::signal::{Bandpass, Sampling};
use crate::workspace::Workspace;

impl Linear for Bandpass {
    fn output(&self, input: Sampling) -> Result<Sampling> {
        self.check_sampling(input).map(|()| input)
    }
}

impl<T: Sample> Operator<T> for Bandpass {
    fn forward(
        &self,
        input: &[T],
        output: &mut [T],
        sampling: Sampling,
        workspace: &Workspace,
    ) -> Result<()> {
        match self.filtered(input, sampling.dt, workspace) {
            Some(write) => write(output),
            None => output.copy_from_slice(input),
        }
        Ok(())
    }

    symmetric!();
}
