// The camera, the lights and the renderer. It draws only when something has changed.

import {
  type Box3,
  DirectionalLight,
  HemisphereLight,
  PerspectiveCamera,
  Raycaster,
  Scene,
  Sphere,
  Vector2,
  Vector3,
  WebGLRenderer,
} from "three";
import { OrbitControls } from "three/addons/controls/OrbitControls.js";

/** The camera's position, and the point that it looks at. */
export type Eye = [Vector3, Vector3];

/** From the side and above, so that the beam runs to the right. */
const USUAL_DIRECTION = new Vector3(-1, 0.45, -0.6).normalize();
const FLIGHT_MS = 450;
const TURNS: Record<string, [number, number]> = {
  ArrowLeft: [0.15, 0],
  ArrowRight: [-0.15, 0],
  ArrowUp: [0, 0.15],
  ArrowDown: [0, -0.15],
};
const ZOOMS: Record<string, number> = { "+": 0.8, "=": 0.8, "-": 1.25 };

export class Stage {
  readonly scene = new Scene();
  /** All that can be seen is within it. */
  world = new Sphere(new Vector3(), 1);
  private readonly camera = new PerspectiveCamera(30);
  private readonly renderer: WebGLRenderer;
  private readonly controls: OrbitControls;
  private frame = 0;
  private flight: { from: Eye; to: Eye; start: number } | null = null;

  constructor(
    private readonly canvas: HTMLCanvasElement,
    private readonly moved: (eye: Eye) => void,
  ) {
    this.renderer = new WebGLRenderer({ canvas, antialias: true, alpha: true });
    this.renderer.localClippingEnabled = true;
    const lamp = new DirectionalLight(0xffffff, 1.7);
    lamp.position.set(-0.4, 0.7, 1);
    this.camera.add(lamp, lamp.target);
    this.scene.add(this.camera, new HemisphereLight(0xffffff, 0x777788, 1.5));
    this.controls = new OrbitControls(this.camera, canvas);
    this.controls.zoomToCursor = true;
    this.controls.addEventListener("change", () => this.draw());
    this.controls.addEventListener("end", () => moved(this.eye()));
  }

  resize(width: number, height: number): void {
    if (width === 0 || height === 0) return;
    this.renderer.setPixelRatio(Math.min(devicePixelRatio, 2));
    this.renderer.setSize(width, height, false);
    this.camera.aspect = width / height;
    this.draw();
  }

  eye(): Eye {
    return [this.camera.position.clone(), this.controls.target.clone()];
  }

  /** From where a box just fills the picture. */
  framing(box: Box3): Eye {
    const centre = box.getCenter(new Vector3());
    const half = box.getSize(new Vector3()).divideScalar(2);
    const right = new Vector3(0, 1, 0).cross(USUAL_DIRECTION).normalize();
    const up = USUAL_DIRECTION.clone().cross(right);
    const slope = Math.tan((this.camera.fov / 360) * Math.PI) / 1.08;
    let distance = 1e-3;
    for (let index = 0; index < 8; index++) {
      const corner = half
        .clone()
        .multiply(new Vector3(...[1, 2, 4].map((bit) => (index & bit ? 1 : -1))));
      const aside = Math.max(
        Math.abs(corner.dot(up)),
        Math.abs(corner.dot(right)) / this.camera.aspect,
      );
      distance = Math.max(distance, corner.dot(USUAL_DIRECTION) + aside / slope);
    }
    return [centre.clone().addScaledVector(USUAL_DIRECTION, distance), centre];
  }

  jumpTo([position, target]: Eye): void {
    this.camera.position.copy(position);
    this.controls.target.copy(target);
    this.controls.update();
    this.draw();
  }

  flyTo(to: Eye): void {
    if (matchMedia("(prefers-reduced-motion)").matches) return this.jumpTo(to);
    this.flight = { from: this.eye(), to, start: performance.now() };
    this.draw();
  }

  /** Arrows turn, or with Shift pan; + and − zoom. Returns whether it was such a key. */
  steer({ key, shiftKey }: KeyboardEvent): boolean {
    const [turn, zoom] = [TURNS[key], ZOOMS[key]];
    if (turn && shiftKey) this.controls.pan(300 * turn[0], 300 * turn[1]);
    if (turn && !shiftKey) {
      this.controls.rotateLeft(turn[0]);
      this.controls.rotateUp(turn[1]);
    }
    if (zoom) this.controls.dollyIn(zoom);
    if (turn || zoom) this.moved(this.eye());
    return Boolean(turn || zoom);
  }

  /** Through a point of the canvas, in pixels. */
  ray(x: number, y: number): Raycaster {
    const ray = new Raycaster();
    ray.setFromCamera(
      new Vector2((2 * x) / this.canvas.clientWidth - 1, 1 - (2 * y) / this.canvas.clientHeight),
      this.camera,
    );
    return ray;
  }

  draw(): void {
    this.frame ||= requestAnimationFrame(() => {
      this.frame = 0;
      this.advanceFlight();
      this.camera.near = this.camera.position.distanceTo(this.controls.target) / 30;
      this.camera.far = Math.max(
        this.camera.position.distanceTo(this.world.center) + 3 * this.world.radius,
        60 * this.camera.near,
      );
      this.camera.updateProjectionMatrix();
      this.renderer.render(this.scene, this.camera);
      this.canvas.dataset.triangles = String(this.renderer.info.render.triangles);
    });
  }

  dispose(): void {
    cancelAnimationFrame(this.frame);
    this.frame = -1;
    this.controls.dispose();
    this.renderer.dispose();
    this.renderer.forceContextLoss();
  }

  private advanceFlight(): void {
    if (!this.flight) return;
    const { from, to, start } = this.flight;
    const time = Math.min((performance.now() - start) / FLIGHT_MS, 1);
    const eased = 1 - (1 - time) ** 4;
    if (time === 1) this.flight = null;
    this.jumpTo([from[0].clone().lerp(to[0], eased), from[1].clone().lerp(to[1], eased)]);
  }
}
