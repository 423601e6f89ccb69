// Files that the visitor gives to a page, and takes from it.
import { element } from './page.js';

/** The field is emptied at once, since a browser would ignore the choice of the same file again. */
export function onFilesChosen(field: HTMLInputElement, open: (files: File[]) => unknown): void {
  field.addEventListener('change', () => {
    const files = [...(field.files ?? [])];
    field.value = '';
    if (files.length > 0) open(files);
  });
}

/** Takes files that are dropped anywhere on the page. `target` is where they fell. */
export function onFilesDropped(open: (files: File[], target: Element) => unknown): void {
  document.addEventListener('dragover', (event) => event.preventDefault());
  document.addEventListener('drop', (event) => {
    event.preventDefault();
    const files = [...(event.dataTransfer?.files ?? [])];
    if (files.length > 0)
      open(files, event.target instanceof Element ? event.target : document.body);
  });
}

export function download(name: string, text: string): void {
  const href = URL.createObjectURL(new Blob([text]));
  element('a', { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 10_000);
}
