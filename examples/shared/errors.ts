// An error appears beside the control that led to it, and goes when that control is used again.
import { element } from './page.js';

export const messageOf = (error: unknown): string =>
  error instanceof Error ? error.message : String(error);

/** A message goes below the whole label or row that holds a control. */
const anchorOf = (control: Element): Element =>
  control.closest('.row, .pad') ?? control.closest('label') ?? control;

export function clearError(control: Element): void {
  const next = anchorOf(control).nextElementSibling;
  if (next?.matches('.error')) next.remove();
}

/** Puts an error below a control, and scrolls to it if it is off the screen. */
export function showError(control: Element, error: unknown, ...more: Node[]): void {
  clearError(control);
  const box = element('div', { className: 'error', role: 'alert' }, messageOf(error), ...more);
  anchorOf(control).after(box);
  box.scrollIntoView({ block: 'nearest' });
}

/** Work of which only the latest matters, such as a solve that the visitor's next click outdates. */
export class LatestWork {
  private controller: AbortController | undefined;

  get running(): boolean {
    return this.controller !== undefined;
  }

  /** Aborts the earlier work. If this work fails before it is outdated, `control` shows why. */
  async run(control: Element, work: (signal: AbortSignal) => unknown): Promise<void> {
    this.cancel();
    clearError(control);
    const { signal } = (this.controller = new AbortController());
    try {
      await work(signal);
    } catch (error) {
      if (!signal.aborted) showError(control, error);
    } finally {
      if (!signal.aborted) this.controller = undefined;
    }
  }

  cancel(): void {
    this.controller?.abort();
    this.controller = undefined;
  }
}
