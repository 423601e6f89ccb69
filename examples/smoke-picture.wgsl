// Follows a ray from the eye through the smoke, until it meets the ball or a wall. The picture is the box's front.

struct Scene { centre: vec3f, radius: f32, glow: f32 }

const EYE = vec3f(0.5, 0.5, 3.0);

@group(0) @binding(0) var<uniform> scene: Scene;
@group(0) @binding(1) var volume: texture_3d<f32>;
@group(0) @binding(2) var linear: sampler;

@fragment
fn shade(@location(0) place: vec2f) -> @location(0) vec4f {
  let front = vec3f(place.x, 1.0 - place.y, 1.0);
  let ray = normalize(front - EYE);
  let walls = abs(step(vec3f(), ray) - front) / max(abs(ray), vec3f(1e-6));
  var end = min(walls.x, min(walls.y, walls.z));
  var behind = vec3f(0.055, 0.075, 0.125) * select(select(1.0, 1.4, end == walls.x), 1.8, end == walls.y);

  let closest = dot(scene.centre - front, ray);
  let miss = distance(front + closest * ray, scene.centre);
  if (miss < scene.radius) {
    end = closest - sqrt(scene.radius * scene.radius - miss * miss);
    let normal = (front + end * ray - scene.centre) / scene.radius;
    behind = vec3f(0.44, 0.83, 1.0) * (0.3 + 0.7 * saturate(dot(normal, vec3f(-0.5, 0.62, 0.6))));
  }

  var colour = vec3f();
  var clear = 1.0;
  for (var depth = 0.5 / f32(SIDE); depth < end; depth += 1.0 / f32(SIDE)) {
    let cell = textureSampleLevel(volume, linear, front + depth * ray, 0.0);
    let cover = 1.0 - exp(-25.0 * cell.x / f32(SIDE));
    let glow = scene.glow * min(150.0 * cell.z, 1.0) / f32(SIDE) * vec3f(1.0, 0.15, 0.1);
    colour += clear * (cover * mix(vec3f(0.2, 0.24, 0.36), vec3f(1.0, 0.96, 0.9), cell.y) + glow);
    clear *= 1.0 - cover;
  }
  return vec4f(colour + clear * behind, 1.0);
}
