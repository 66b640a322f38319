// The light that a path carries, and what a surface makes of it: the twin of embree/light.py.
// The kernels are compiled a second time, with SLOPES, for derivatives by a reflectance.

template <class Real>
struct alignas(16) Optics {
    Real specular[2], diffuse[2], absorbed[2], converted;
    int node;
};

template <class Real>
struct Spectrum {
    Real visible, heat, infrared;  // heat came in as visible light, and counts for that band
};

template <class Real>
struct Finish {
    Optics<Real> optics;
#if SLOPES
    Optics<Real> slopes;
#endif
};

template <class Real>
struct Light {
    Spectrum<Real> power;
#if SLOPES
    Spectrum<Real> slope;
#endif
};

template <class Real>
__device__ __forceinline__ Spectrum<Real> operator*(Spectrum<Real> light, Real factor) {
    return {light.visible * factor, light.heat * factor, light.infrared * factor};
}

template <class Real>
__device__ __forceinline__ Spectrum<Real> operator+(Spectrum<Real> a, Spectrum<Real> b) {
    return {a.visible + b.visible, a.heat + b.heat, a.infrared + b.infrared};
}

template <class Real>
__device__ __forceinline__ Real of_band(Spectrum<Real> light, int band) {
    return band ? light.infrared : light.visible + light.heat;
}

enum Fate { MIRRORED, DIFFUSED, KEPT };

template <Fate fate, class Real>
__device__ __forceinline__ Spectrum<Real> share(Spectrum<Real> light, const Optics<Real>& optics) {
    const Real(&shares)[2] = fate == MIRRORED ? optics.specular : fate == DIFFUSED ? optics.diffuse : optics.absorbed;
    Spectrum<Real> part = {light.visible * shares[0], light.heat * shares[1], light.infrared * shares[1]};
    if (fate == DIFFUSED) part.heat += light.visible * optics.converted;
    return part;
}

template <Fate fate, class Real>
__device__ __forceinline__ Light<Real> share(Light<Real> light, const Finish<Real>& finish) {
    Light<Real> part = {};
    part.power = share<fate>(light.power, finish.optics);
#if SLOPES
    part.slope = share<fate>(light.slope, finish.optics) + share<fate>(light.power, finish.slopes);
#endif
    return part;
}

template <class Real>
__device__ __forceinline__ Light<Real> operator*(Light<Real> light, Real factor) {
    light.power = light.power * factor;
#if SLOPES
    light.slope = light.slope * factor;
#endif
    return light;
}

template <class Real>
__device__ __forceinline__ Light<Real> in_both_bands(Real power) {
    Light<Real> light = {};
    light.power = {power, 0, power};
    return light;
}

template <class Real>
__device__ __forceinline__ Real tallied(Light<Real> light, int band) {
#if SLOPES
    return of_band(light.slope, band);
#else
    return of_band(light.power, band);
#endif
}

__device__ __forceinline__ float brightness(Light<float> light) {
#if SLOPES
    const Spectrum<float> slope = light.slope;
    light.power = light.power + Spectrum<float>{fabsf(slope.visible), fabsf(slope.heat), fabsf(slope.infrared)};
#endif
    return fmaxf(of_band(light.power, 0), of_band(light.power, 1));
}
