//! How a piece of generic code becomes a kernel.

/// Runs a kernel's body as a function of its own, with `L`'s instruction set enabled for all that is inlined into it.
/// The functions are declared on the spot, so that a profile shows each kernel by name.
macro_rules! kernel {
    ($body:expr) => {{
        #[cfg_attr(
            target_arch = "x86_64",
            target_feature(enable = "avx2,bmi1,bmi2,cmpxchg16b,f16c,fma,lzcnt,movbe,popcnt,xsave")
        )]
        #[inline(never)]
        unsafe fn simd<R>(body: impl FnOnce() -> R) -> R {
            // Aligns the stack, so that no spilled register straddles two cache lines.
            std::hint::black_box(&mut $crate::cpu::macros::Aligned(std::mem::MaybeUninit::uninit()));
            body()
        }
        #[cfg_attr(
            target_arch = "x86_64",
            target_feature(
                enable = "adx,aes,avx512bitalg,avx512bw,avx512cd,avx512dq,avx512f,avx512ifma,avx512vbmi,avx512vbmi2"
            ),
            target_feature(enable = "avx512vl,avx512vnni,avx512vpopcntdq,bmi1,bmi2,cmpxchg16b,fma,gfni,lzcnt,movbe"),
            target_feature(enable = "pclmulqdq,popcnt,rdrand,rdseed,sha,vaes,vpclmulqdq,xsave,xsavec,xsaveopt,xsaves")
        )]
        #[inline(never)]
        unsafe fn wide<R>(body: impl FnOnce() -> R) -> R {
            std::hint::black_box(&mut $crate::cpu::macros::Aligned(std::mem::MaybeUninit::uninit()));
            body()
        }
        #[inline(never)]
        fn scalar<R>(body: impl FnOnce() -> R) -> R {
            body()
        }
        let body = $crate::cpu::macros::inlined(
            #[inline(always)]
            move || $body,
        );
        if const { $crate::cpu::registers::is_wide::<L>() } {
            // SAFETY: `Registers::choose` picks SIMD lanes only on a processor that has their features.
            unsafe { wide(body) }
        } else if const { L::WIDTH > 1 } {
            // SAFETY: likewise.
            unsafe { simd(body) }
        } else {
            scalar(body)
        }
    }};
}

/// Within a kernel, runs `body` on some bundles of a direction. Where lines are short and the work on them is light,
/// that costs far less than a kernel for each.
macro_rules! for_bundles {
    ($bundle:ident in $layout:expr, $direction:expr, $items:expr => $body:expr) => {
        for index in $items {
            match $layout.bundle($direction, index) {
                $crate::cpu::storage::AnyBundle::Packed($bundle) => $body,
                $crate::cpu::storage::AnyBundle::Scattered($bundle)
                    if const { $crate::cpu::registers::gathers_lines::<L>() } =>
                {
                    $body
                }
                $crate::cpu::storage::AnyBundle::Scattered(_) => unreachable!("these lanes are interleaved"),
            }
        }
    };
}

/// A closure can carry an attribute only as an argument.
#[inline(always)]
pub fn inlined<R, F: FnOnce() -> R>(body: F) -> F {
    body
}

#[repr(align(64))]
pub struct Aligned(#[expect(dead_code, reason = "it only takes up room")] pub std::mem::MaybeUninit<u8>);
