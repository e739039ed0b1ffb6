//! Hints that hide the latency of main memory. None changes a result.

use std::mem::MaybeUninit;
use std::ops::Range;

/// Values at equal distances in memory.
#[derive(Clone, Copy, Debug)]
pub struct Stream {
    pub address: usize,
    pub stride: usize,
}

impl Stream {
    /// Starts to bring the `T` at `index` into the cache.
    #[inline(always)]
    #[cfg_attr(not(target_arch = "x86_64"), expect(unused_variables, reason = "only x86 has a stable prefetch"))]
    pub fn prefetch<T>(self, index: usize) {
        for line in 0..size_of::<T>().div_ceil(64) {
            let address = std::ptr::without_provenance::<i8>(self.address + index * self.stride + 64 * line);
            // SAFETY: a prefetch reads nothing and cannot fault, whatever the address.
            #[cfg(target_arch = "x86_64")]
            unsafe {
                std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T1 }>(address);
            }
        }
    }

    /// The same for this many bytes from its start.
    #[inline(always)]
    pub fn prefetch_bytes(self, bytes: usize) {
        (0..bytes.div_ceil(64)).for_each(|line| Self { stride: 64, ..self }.prefetch::<u8>(line));
    }
}

/// Starts to bring some of `values` into the cache. They need not exist.
#[inline(always)]
pub fn prefetch<T>(values: &[T], range: Range<usize>) {
    let stream = Stream { address: values.as_ptr().addr() + range.start * size_of::<T>(), stride: 0 };
    stream.prefetch_bytes(range.len() * size_of::<T>());
}

/// Asks Linux to back memory that is yet untouched with 2 MiB pages, so that a sweep needs few address translations.
#[cfg_attr(not(target_os = "linux"), expect(unused_variables, reason = "only Linux takes the hint"))]
pub fn prefer_huge_pages<T>(memory: &mut [MaybeUninit<T>]) {
    #[cfg(target_os = "linux")]
    {
        const PAGE: usize = 2 << 20;
        let start = memory.as_mut_ptr().cast::<u8>();
        let skipped = start.align_offset(PAGE);
        if let Some(bytes) = size_of_val(memory).checked_sub(skipped) {
            // SAFETY: the range lies within `memory`, and this advice leaves its contents alone.
            unsafe { libc::madvise(start.add(skipped).cast(), bytes / PAGE * PAGE, libc::MADV_HUGEPAGE) };
        }
    }
}
