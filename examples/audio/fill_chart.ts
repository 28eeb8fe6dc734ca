/// <reference lib="dom" />

/** Draws the last few seconds of a channel's fill, newest at the right. */

const SHOWN_SECONDS = 5;

export class FillChart {
  readonly #pen: CanvasRenderingContext2D;
  readonly #points: { seconds: number; fill: number }[] = [];

  constructor(canvas: HTMLCanvasElement) {
    this.#pen = canvas.getContext("2d")!;
    this.#pen.fillStyle = getComputedStyle(canvas).color;
  }

  /** `fill` is from 0 to 1. */
  add(seconds: number, fill: number): void {
    const points = this.#points;
    points.push({ seconds, fill });
    while (points[0].seconds < seconds - SHOWN_SECONDS) points.shift();

    const pen = this.#pen;
    const { width, height } = pen.canvas;
    const x = (time: number): number => width * (1 - (seconds - time) / SHOWN_SECONDS);
    pen.clearRect(0, 0, width, height);
    pen.beginPath();
    pen.moveTo(x(points[0].seconds), height);
    for (const point of points) pen.lineTo(x(point.seconds), height * (1 - point.fill));
    pen.lineTo(width, height);
    pen.fill();
  }
}
