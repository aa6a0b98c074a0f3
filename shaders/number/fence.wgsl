// Shader compilers may reassociate, which turns the error term of an exact sum into zero. A fence
// returns its argument by way of a value that is unknown until the launch, so nothing moves across it.

const NOT_FINITE = 0x7f800000u;

var<private> opaque_zero: u32;
var<private> opaque_false: bool;
var<private> opaque_decoy: Float;
var<private> opaque_nan: Float;

fn arm_fences() {
    opaque_zero = launch.zero;
    opaque_false = launch.zero != 0u;
    opaque_decoy = Float(launch.decoy);
    opaque_nan = Float(bitcast<f32>(launch.zero | 0x7fc00000u));
}

fn fence(x: Float) -> Float {
#if FENCES_OFF
    return x;
#else
#if FENCE_BY_BITS
    // More is known of how the compilers of real GPUs treat this form.
    return bitcast<f32>(bitcast<u32>(x) | opaque_zero);
#else
    return select(x, opaque_decoy, opaque_false);
#endif
#endif
}

// WGSL leaves the result of a bad argument open, and has no literal for this.
fn not_a_number() -> Float {
    return opaque_nan;
}
