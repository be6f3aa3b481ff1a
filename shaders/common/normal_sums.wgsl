// The 21 + 6 sums of a linear least-squares problem in a twist (rotation, translation), and its
// cost. In order: the upper triangle of Σ w C Cᵀ row by row, then Σ w C r, then Σ w r².

struct NormalSums {
    a: vec4f,
    b: vec4f,
    c: vec4f,
    d: vec4f,
    e: vec4f,
    f: vec4f,
    g: vec4f,
}

// Adds the row C = (point × direction, direction): how a twist moves `point` along `direction`.
fn add_row(sums: ptr<function, NormalSums>, point: vec3f, direction: vec3f, residual: f32, weight: f32) {
    let r = cross(point, direction);
    let t = direction;
    let wr = weight * r;
    let wt = weight * t;
    (*sums).a += wr.x * vec4f(r, t.x);
    (*sums).b += vec4f(wr.x * t.yz, wr.y * r.yz);
    (*sums).c += vec4f(wr.y * t, wr.z * r.z);
    (*sums).d += vec4f(wr.z * t, wt.x * t.x);
    (*sums).e += vec4f(wt.x * t.yz, wt.y * t.yz);
    (*sums).f += vec4f(wt.z * t.z, wr * residual);
    (*sums).g += vec4f(wt, weight * residual) * residual;
}
