//! Shorthand for the two `impl` blocks of a wrapper, which are as anyone would write them.

/// Makes a wrapper with a field `misfit` a misfit, from an expression that serves a [`Call`](crate::Call).
macro_rules! wrapper {
    ($wrapper:ident, $name:literal, $(is_local = $is_local:literal,)? |$self:ident, $call:ident| $serve:expr) => {
        impl<M: Describe> Describe for $wrapper<M> {
            fn name(&self) -> &str {
                $name
            }

            fn is_exact_gradient(&self) -> bool {
                self.misfit.is_exact_gradient()
            }

            fn couples_traces(&self) -> bool {
                self.misfit.couples_traces()
            }

            $(fn is_local(&self) -> bool {
                $is_local && self.misfit.is_local()
            })?

            fn is_made_of_calls(&self) -> bool {
                true
            }
        }

        wrapper!($wrapper, |$self, $call| $serve);
    };
    ($wrapper:ident $(<$other:ident: $bound:path>)?, |$self:ident, $call:ident| $serve:expr) => {
        impl<T: Sample, M: Misfit<T> $(, $other: $bound)?> Misfit<T> for $wrapper<M $(, $other)?> {
            $crate::misfit::traits::compute_as_a_shot_of_one!();

            fn compute_coupled(
                &$self,
                pairs: $crate::misfit::Pairs<'_, T>,
                sources: Option<&mut [T]>,
                results: &mut [$crate::misfit::Measurement],
                workspace: &$crate::workspace::Workspace,
            ) -> Result<()> {
                let $call = $crate::misfit::Call { pairs, sources, results, workspace };
                $serve
            }
        }
    };
}

pub(super) use wrapper;
