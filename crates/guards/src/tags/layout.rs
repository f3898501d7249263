//! Gives each policy's tags their planes of the shadow.

use cordon_base::Arch;
use cordon_policy::Bound;

/// The widths of the shadow's planes are told to the run-time library in one word.
pub const MAX_PLANES: usize = 16;

/// One tag of every byte.
#[derive(Clone, Copy, Default)]
pub struct Plane {
    /// Among those of all policies.
    pub number: u64,
    pub width: u64,
    pub bits: u64,
    /// Any tag but the default is on one object only, and on all of it.
    pub marks_objects: bool,
    pub is_cache: bool,
    /// The tags are kept by the grain, in this lane. `runtime/include/inline_grains.h` says how.
    pub lane: Option<u64>,
}

impl Plane {
    /// The bytes of shadow that a quick path touches for each byte of memory.
    pub fn quick_width(self) -> u64 {
        if self.lane.is_some() { 1 } else { self.width }
    }
}

pub struct Layout {
    /// For each policy, those of the location tags and then that of the value tag.
    pub planes: Vec<Vec<Plane>>,
    /// Four bits for each plane, from the lowest.
    pub widths: u64,
    /// A bit for each plane that has a lane.
    pub grained: u64,
    /// The length of a chunk of addresses, as a power of two.
    pub chunk_bits: u64,
}

impl Layout {
    pub fn new(policies: &[Bound], arch: Arch) -> Layout {
        let has_room = policies.iter().map(|it| it.locations.len() + it.value.iter().len()).sum::<usize>() < MAX_PLANES;
        let marking =
            |policy: &Bound| policy.locations.iter().position(|it| it.is_colour && policy.marks_objects(&it.name));
        let with_grains = policies.iter().position(|policy| has_room && marking(policy).is_some());
        // The grains are plane 0.
        let mut widths: Vec<u64> = with_grains.iter().map(|_| 1).collect();
        let (mut planes, mut grained) = (Vec::new(), 0);
        for (index, policy) in policies.iter().enumerate() {
            let mut own = Vec::new();
            for (position, shape) in policy.locations.iter().chain(&policy.value).enumerate() {
                let (number, is_value) = (widths.len() as u64, position == policy.locations.len());
                let has_lane =
                    with_grains == Some(index) && (marking(policy) == Some(position) || (is_value && shape.is_colour));
                own.push(Plane {
                    number,
                    width: shape.width,
                    bits: shape.bits,
                    marks_objects: !is_value && policy.marks_objects(&shape.name),
                    is_cache: shape.is_cache,
                    lane: has_lane.then_some(2 * number + u64::from(is_value)),
                });
                grained |= u64::from(has_lane) << number;
                widths.push(shape.width);
            }
            planes.push(own);
        }
        let chunk_bits = chunk_bits(widths.iter().sum(), arch);
        Layout { planes, widths: widths.iter().rev().fold(0, |all, width| all << 4 | width), grained, chunk_bits }
    }
}

/// The shadow must have room for 128 chunks, even in the smallest address space of the target, and has an eighth to spare.
/// On x86-64 a chunk is long enough for most indexes of 32 bits.
fn chunk_bits(total_width: u64, arch: Arch) -> u64 {
    let (most, room) = if arch == Arch::X86_64 { (36, 37) } else { (26, 29) };
    (room - u64::from((total_width * 8).div_ceil(9).next_power_of_two().ilog2())).min(most)
}
