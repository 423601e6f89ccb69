// The three.js side of the mesh demo: models, drawing and picking.
import * as THREE from 'three';
import { OrbitControls } from 'three/addons/controls/OrbitControls.js';
import { mergeGeometries, mergeVertices } from 'three/addons/utils/BufferGeometryUtils.js';

/** One indexed geometry of radius 1, whose triangles share their vertices. */
function welded(parts) {
  if (parts.length === 0) throw new Error('The file holds no triangles.');
  const bare = parts.map((part) => {
    const { position } = (part.index ? part.toNonIndexed() : part).attributes;
    const numbers = Float32Array.from({ length: 3 * position.count }, (_, k) =>
      position.getComponent(Math.floor(k / 3), k % 3),
    );
    return new THREE.BufferGeometry().setAttribute(
      'position',
      new THREE.BufferAttribute(numbers, 3),
    );
  });
  const whole = mergeGeometries(bare).center();
  whole.computeBoundingSphere();
  return mergeVertices(whole.scale(...Array(3).fill(1 / whole.boundingSphere.radius)), 1e-5);
}

export const knot = () => welded([new THREE.TorusKnotGeometry(1, 0.36, 520, 100)]);

export async function modelIn(file) {
  let root;
  if (/\.glb$/i.test(file.name)) {
    const { GLTFLoader } = await import('three/addons/loaders/GLTFLoader.js');
    // Only the geometry is wanted, so nothing that the file refers to is fetched.
    const manager = new THREE.LoadingManager().setURLModifier((url) =>
      /^(blob|data):/.test(url) ? url : 'data:,',
    );
    root = (await new GLTFLoader(manager).parseAsync(await file.arrayBuffer(), '')).scene;
  } else
    root = new (await import('three/addons/loaders/OBJLoader.js')).OBJLoader().parse(
      await file.text(),
    );
  root.updateMatrixWorld();
  return welded(
    root
      .getObjectsByProperty('isMesh', true)
      .map((mesh) => mesh.geometry.clone().applyMatrix4(mesh.matrixWorld)),
  );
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
  const handles = new THREE.Group();
  const scene = new THREE.Scene().add(model, handles, camera, new THREE.AmbientLight('white', 1.2));
  camera.add(new THREE.DirectionalLight('white', 2.2));
  const draw = () => renderer.render(scene, camera);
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
    show(geometry) {
      model.geometry.dispose();
      model.geometry = geometry;
    },
    /** `colour(node, channel)` is from 0 to 255. */
    paint(colour, marked = []) {
      const { position } = model.geometry.attributes;
      const colours = position.array.map((_, k) => (colour(Math.floor(k / 3), k % 3) / 255) ** 2.2);
      model.geometry
        .setAttribute('color', new THREE.BufferAttribute(colours, 3))
        .computeVertexNormals();
      model.geometry.computeBoundingSphere();
      position.needsUpdate = true;
      while (handles.children.length < marked.length)
        handles.add(new THREE.Mesh(new THREE.SphereGeometry(0.045), new THREE.MeshBasicMaterial()));
      handles.children.splice(marked.length);
      marked.forEach((node, i) => handles.children[i].position.fromBufferAttribute(position, node));
      draw();
    },
    nodeAt: (event) => rayAt(event).intersectObject(model)[0]?.face.a,
    handleAt: (event) => handles.children.indexOf(rayAt(event).intersectObject(handles)[0]?.object),
    /** How far the pointer is from a handle, in the plane that faces the camera. */
    pull(event, handle) {
      const { position } = handles.children[handle];
      const plane = new THREE.Plane().setFromNormalAndCoplanarPoint(
        camera.getWorldDirection(new THREE.Vector3()),
        position,
      );
      return rayAt(event).ray.intersectPlane(plane, new THREE.Vector3()).sub(position).toArray();
    },
  };
}
