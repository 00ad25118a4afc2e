//! Finding reversed traces by their predictions, which works where neighbours are not alike.

use std::collections::BTreeMap;

use super::tally::Tally;
use crate::field::{Channels, Fault};

/// A trace is upside down if it correlates below minus this, while its neighbours are above it.
const CONTRARY: f32 = 0.6;
/// A channel is reversed in all shots if its neighbours correlate above this in at least so many,
/// and it is below minus this on average there.
const POOLED: (f32, f32) = (0.25, 3.0);
/// The end of a line is trusted only below minus this, which a shift of half a cycle seldom reaches.
const AT_AN_END: f32 = 0.9;

/// Turns over each trace that is upside down beside neighbours that are predicted well.
pub fn correct(channels: &mut Channels, tallies: &BTreeMap<usize, Tally>) {
    // For each channel, the shots that have a say, and the sum of its correlations as it was recorded.
    let mut pooled = BTreeMap::<usize, (f32, f32)>::new();
    for (&shot, tally) in tallies {
        let (receivers, faults) = &mut channels.shots[shot];
        for (trace, own, around) in with_neighbours(tally, *receivers) {
            let was_reversed = faults[trace].has(Fault::Reversed);
            if own < -CONTRARY && around > CONTRARY {
                faults[trace].set(Fault::Reversed, !was_reversed);
            }
            if around > POOLED.0 {
                let (count, sum) = pooled.entry(trace).or_default();
                (*count, *sum) = (*count + 1.0, *sum + if was_reversed { -own } else { own });
            }
        }
    }
    pooled.retain(|_, &mut (count, sum)| count >= POOLED.1 && sum < -POOLED.0 * count);
    for (_, faults) in &mut channels.shots {
        for trace in pooled.keys() {
            let live = faults.get_mut(*trace).filter(|faults| !faults.is_left_out());
            live.into_iter().for_each(|faults| faults.set(Fault::Reversed, true));
        }
    }
}

/// Each measured trace, its correlation, and the second lowest of its four nearest neighbours'. So
/// one of those may be reversed too. Each side must have one that good, or else this may be the
/// place where the model begins to be half a cycle off.
fn with_neighbours(tally: &Tally, receivers: usize) -> Vec<(usize, f32, f32)> {
    let mut found = Vec::new();
    for (first, line) in (0..).step_by(receivers.max(1)).zip(tally.fits.chunks(receivers.max(1))) {
        let live =
            (first..).zip(line).filter_map(|(at, fit)| Some((at, fit.as_ref()?.correlation)));
        let live = Vec::from_iter(live);
        for (place, &(trace, own)) in live.iter().enumerate().filter(|_| live.len() >= 5) {
            let five = &live[place.saturating_sub(2).min(live.len() - 5)..][..5];
            let mut others = Vec::from_iter(five.iter().filter(|it| it.0 != trace).map(|it| it.1));
            others.sort_by(f32::total_cmp);
            let best = |side: &[(usize, f32)]| side.iter().map(|it| it.1).reduce(f32::max);
            let middle = five.partition_point(|it| it.0 < trace);
            let around = match (best(&five[..middle]), best(&five[middle + 1..])) {
                (Some(before), Some(after)) => others[1].min(before).min(after),
                _ if own < -AT_AN_END => others[1],
                _ => continue,
            };
            found.push((trace, own, around));
        }
    }
    found
}
