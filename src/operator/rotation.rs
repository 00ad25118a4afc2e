//! Turning horizontal components.

use super::traits::{Linear, Operator};
use crate::error::{Error, Figure, Result};
use crate::options::settings;
use crate::sample::Sample;
use crate::signal::Sampling;
use crate::workspace::Workspace;

settings! {
    /// Turns two horizontal components into the radial and the transverse one.
    ///
    /// ```text
    /// xᵢ = R·cos θᵢ + T·sin θᵢ          θᵢ = azimuthᵢ − back_azimuth − 180°
    /// ```
    ///
    /// `R` points away from the source, and `T` is 90° clockwise from it. The two traces are neighbours,
    /// by default north and then east. If they are at right angles, the transpose turns them back.
    #[derive(Copy)]
    pub struct Rotation {
        /// The direction from the receiver to the source, clockwise from north.
        #[option(unit = "degrees", range = Finite)]
        back_azimuth: f64,
        /// The direction of the first component.
        #[option(unit = "degrees", range = Finite, setter = none)]
        first_azimuth: f64 = 0.0,
        /// The direction of the second, at least 30° from the line of the first.
        #[option(unit = "degrees", range = Finite, setter = none)]
        second_azimuth: f64 = 90.0,
        /// Whether it goes the other way, from `R` and `T` to the two components.
        inverse: bool = false,
    }

    pub fn new(back_azimuth);

    impl Settings {
        fn check(&self) -> Result<()> {
            let apart = self.second_azimuth % 360.0 - self.first_azimuth % 360.0;
            if (30.0..=150.0).contains(&apart.rem_euclid(180.0)) {
                return Ok(());
            }
            let range = format!("at least 30° from the line of the first, {}", Figure(self.first_azimuth));
            Err(Error::OutOfRange { name: "second_azimuth", value: self.second_azimuth, range })
        }
    }
}

type Matrix = [[f64; 2]; 2];

impl Rotation {
    /// Sets the directions of the two components, in degrees clockwise from north.
    ///
    /// # Errors
    /// Unless both are finite, and the second is at least 30° from the line of the first.
    pub fn with_azimuths(self, first: f64, second: f64) -> Result<Self> {
        crate::options::Settings::validated(Self {
            first_azimuth: first,
            second_azimuth: second,
            ..self
        })
    }

    fn matrix(&self) -> Matrix {
        let radial = self.back_azimuth % 360.0 + 180.0;
        let [[a, b], [c, d]] =
            [self.first_azimuth, self.second_azimuth].map(|it| direction(it % 360.0 - radial));
        if self.inverse {
            return [[a, b], [c, d]];
        }
        [[d, -b], [-c, a]].map(|row| row.map(|entry| entry / (a * d - b * c)))
    }
}

/// The cosine and the sine. They are exact at right angles, so that a silent component stays silent.
fn direction(degrees: f64) -> [f64; 2] {
    let (sine, cosine) = degrees.to_radians().sin_cos();
    [cosine, sine].map(|part| if degrees % 90.0 == 0.0 { part.round() } else { part })
}

fn mix<T: Sample>(matrix: Matrix, from: &[T], to: &mut [T], samples: usize) {
    let (first, second) = from.split_at(samples);
    for (row, [a, b]) in to.chunks_mut(samples).zip(matrix) {
        for ((y, first), second) in row.iter_mut().zip(first).zip(second) {
            *y = T::of(a * first.as_f64() + b * second.as_f64());
        }
    }
}

impl Linear for Rotation {
    fn components(&self) -> usize {
        2
    }
}

impl<T: Sample> Operator<T> for Rotation {
    fn forward(
        &self,
        input: &[T],
        output: &mut [T],
        sampling: Sampling,
        _: &Workspace,
    ) -> Result<()> {
        mix(self.matrix(), input, output, sampling.samples);
        Ok(())
    }

    fn transpose(
        &self,
        output: &[T],
        input: &mut [T],
        sampling: Sampling,
        _: &Workspace,
    ) -> Result<()> {
        let [[a, b], [c, d]] = self.matrix();
        mix([[a, c], [b, d]], output, input, sampling.samples);
        Ok(())
    }
}
