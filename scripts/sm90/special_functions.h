// libclc has no native sine or cosine for NVIDIA's cards. These are the instructions that NVIDIA's own OpenCL uses.
#define APPROXIMATE(name, instruction) \
    static inline __attribute__((overloadable)) float name(float x) { return instruction(x); } \
    static inline __attribute__((overloadable)) float4 name(float4 v) { \
        return (float4)(name(v.x), name(v.y), name(v.z), name(v.w)); \
    }
APPROXIMATE(card_sin, __nvvm_sin_approx_f)
APPROXIMATE(card_cos, __nvvm_cos_approx_f)
#define native_sin card_sin
#define native_cos card_cos
