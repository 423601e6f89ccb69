// The three.js side of the mesh demo: models, drawing and picking.
import * as THREE from 'three';
import { OrbitControls } from 'three/addons/controls/OrbitControls.js';

/** The radius of a mark, and how far from its centre it can be grabbed, in CSS pixels. */
const [MARK_PIXELS, GRAB_PIXELS] = [11, 28];

/** The three corners of each of a mesh's triangles, as they stand in the world. */
function trianglesOf(mesh) {
  const { index, attributes } = mesh.geometry;
  const corner = (k) =>
    mesh
      .getVertexPosition(index ? index.getX(k) : k, new THREE.Vector3())
      .applyMatrix4(mesh.matrixWorld)
      .toArray();
  return Array.from({ length: (index ?? attributes.position).count / 3 }, (_, face) =>
    [0, 1, 2].map((i) => corner(3 * face + i)),
  );
}

/** It has 52,000 vertices at a `detail` of 1. */
export const knot = (detail) =>
  trianglesOf(new THREE.Mesh(new THREE.TorusKnotGeometry(1, 0.36, 520 * detail, 100 * detail)));

export async function trianglesInGlb(bytes) {
  const { GLTFLoader } = await import('three/addons/loaders/GLTFLoader.js');
  // Only the geometry is wanted, so nothing that the file refers to is fetched.
  const manager = new THREE.LoadingManager().setURLModifier((url) =>
    /^(blob|data):/.test(url) ? url : 'data:,',
  );
  const { scene } = await new GLTFLoader(manager).parseAsync(bytes, '');
  scene.updateMatrixWorld();
  return scene.getObjectsByProperty('isMesh', true).flatMap(trianglesOf);
}

export function createView(canvas) {
  const renderer = new THREE.WebGLRenderer({
    canvas,
    antialias: true,
    alpha: true,
    preserveDrawingBuffer: true,
  });
  renderer.setSize(...Array(2).fill(canvas.clientWidth * devicePixelRatio), false);
  const camera = new THREE.PerspectiveCamera(35, 1).translateZ(3.6);
  const model = new THREE.Mesh(
    undefined,
    new THREE.MeshLambertMaterial({ vertexColors: true, side: THREE.DoubleSide }),
  );
  const marks = new THREE.Group();
  // A mark on the far side shows through, so that it can be found.
  const markLook = [new THREE.SphereGeometry(), new THREE.MeshBasicMaterial({ depthTest: false })];
  const scene = new THREE.Scene().add(model, marks, camera, new THREE.AmbientLight('white', 1.2));
  marks.renderOrder = 1;
  camera.add(new THREE.DirectionalLight('white', 2.2));
  const pixelAt = ({ position }) =>
    (position.distanceTo(camera.position) * camera.getFilmHeight()) /
    (camera.getFocalLength() * canvas.clientHeight);
  const draw = () => {
    for (const mark of marks.children) mark.scale.setScalar(MARK_PIXELS * pixelAt(mark));
    renderer.render(scene, camera);
  };
  const controls = new OrbitControls(camera, canvas);
  controls.addEventListener('change', draw);
  const rayAt = ({ offsetX, offsetY }) => {
    const caster = new THREE.Raycaster();
    caster.setFromCamera(
      new THREE.Vector2(
        (2 * offsetX) / canvas.clientWidth - 1,
        1 - (2 * offsetY) / canvas.clientHeight,
      ),
      camera,
    );
    return caster;
  };

  return {
    controls,
    show(triangles, positions) {
      model.geometry.dispose();
      const perVertex = () => new THREE.BufferAttribute(new Float32Array(positions.length), 3);
      model.geometry = new THREE.BufferGeometry()
        .setIndex(new THREE.Uint32BufferAttribute(triangles, 1))
        .setAttribute('position', perVertex())
        .setAttribute('color', perVertex());
      this.paint(positions, [], () => 140);
      controls.reset();
    },
    /** `colour(vertex, channel)` is from 0 to 255. */
    paint(positions, marked, colour) {
      const { position, color } = model.geometry.attributes;
      position.set(positions);
      color.set(color.array.map((_, k) => (colour(Math.floor(k / 3), k % 3) / 255) ** 2.2));
      position.needsUpdate = color.needsUpdate = true;
      model.geometry.computeVertexNormals();
      model.geometry.computeBoundingSphere();
      marks.clear();
      for (const vertex of marked) {
        const mark = Object.assign(new THREE.Mesh(...markLook), { vertex });
        mark.position.fromBufferAttribute(position, vertex);
        marks.add(mark);
      }
      draw();
    },
    vertexAt: (event) => rayAt(event).intersectObject(model)[0]?.face.a,
    /** The marked vertex that is nearest to the pointer, if it is within a finger's width. */
    markAt(event) {
      const { ray } = rayAt(event);
      const pixelsTo = (mark) => ray.distanceToPoint(mark.position) / pixelAt(mark);
      return marks.children
        .filter((mark) => pixelsTo(mark) < GRAB_PIXELS)
        .sort((a, b) => pixelsTo(a) - pixelsTo(b))[0]?.vertex;
    },
    /** The point under the pointer, in the plane through a vertex that faces the camera. */
    pointBeside(event, vertex) {
      const plane = new THREE.Plane().setFromNormalAndCoplanarPoint(
        camera.getWorldDirection(new THREE.Vector3()),
        new THREE.Vector3().fromBufferAttribute(model.geometry.attributes.position, vertex),
      );
      return rayAt(event).ray.intersectPlane(plane, new THREE.Vector3())?.toArray();
    },
  };
}
