// Square colour pictures as vectors: red, green and blue in turn, with values from 0 to 1.

function drawTestCard(pen) {
  const sky = pen.createLinearGradient(0, 0, 0, 1024);
  ['#16337a', '#d9628a', '#ffd27a'].forEach((colour, i) => sky.addColorStop(i / 2, colour));
  const fill = (colour, trace) => {
    pen.fillStyle = colour;
    pen.beginPath();
    trace();
    pen.fill();
  };
  fill(sky, () => pen.rect(0, 0, 1024, 1024));
  for (let ray = 0; ray < 48; ray++) {
    fill(ray % 2 ? '#fff6c9' : '#e2401c', () => {
      pen.moveTo(750, 400);
      pen.arc(750, 400, 190, (ray * Math.PI) / 24, ((ray + 1) * Math.PI) / 24);
    });
  }
  for (let tower = 0; tower < 8; tower++) {
    const [left, top] = [128 * tower + 6, 640 + 40 * ((5 * tower) % 7)];
    fill(`hsl(${45 * tower} 55% 22%)`, () => pen.rect(left, top, 116, 1024));
    for (let y = top + 16; y < 1010; y += 28) {
      for (let x = left + 14; x < left + 104; x += 24)
        fill(`hsl(${(x * y) % 360} 90% 72%)`, () => pen.rect(x, y, 14, 16));
    }
  }
  pen.fillStyle = 'white';
  [130, 70, 48, 36, 28].forEach((size, line) => {
    pen.font = `bold ${size}px sans-serif`;
    pen.fillText(line === 0 ? 'webkrylov' : 'Ax = b + noise', 50, 160 + 110 * line - 6 * line ** 2);
  });
}

/** Fills what is transparent with black or white, whichever the rest of the picture stands out from. */
function addBackdrop(pen, side) {
  const { data } = pen.getImageData(0, 0, side, side);
  let brightness = 0;
  for (let k = 0; k < data.length; k += 4)
    brightness += data[k + 3] * (data[k] + data[k + 1] + data[k + 2] - 1.5 * 255);
  pen.globalCompositeOperation = 'destination-over';
  pen.fillStyle = brightness > 0 ? 'black' : 'white';
  pen.fillRect(0, 0, side, side);
}

/** The middle of an image, or without one a generated picture. */
export function createPicture(side, image) {
  const pen = new OffscreenCanvas(side, side).getContext('2d', { willReadFrequently: true });
  if (image) {
    const crop = Math.min(image.width, image.height);
    const [left, top] = [(image.width - crop) / 2, (image.height - crop) / 2];
    pen.imageSmoothingQuality = 'high';
    pen.drawImage(image, left, top, crop, crop, 0, 0, side, side);
    addBackdrop(pen, side);
  } else {
    pen.scale(side / 1024, side / 1024);
    drawTestCard(pen);
  }
  const [{ data }, pixels] = [pen.getImageData(0, 0, side, side), side * side];
  const picture = new Float64Array(3 * pixels);
  for (let k = 0; k < picture.length; k++)
    picture[k] = data[4 * (k % pixels) + Math.floor(k / pixels)] / 255;
  return picture;
}

export function showPicture(canvas, picture) {
  const pixels = picture.length / 3;
  const side = Math.sqrt(pixels);
  const image = new ImageData(side, side);
  image.data.fill(255);
  for (let channel = 0; channel < 3; channel++) {
    for (let k = 0; k < pixels; k++)
      image.data[4 * k + channel] = 255 * picture[channel * pixels + k];
  }
  Object.assign(canvas, { width: side, height: side }).getContext('2d').putImageData(image, 0, 0);
}

/** The relative error, and the peak signal-to-noise ratio in decibels. */
export function compare(picture, original) {
  let [errors, squares] = [0, 0];
  for (let k = 0; k < original.length; k++) {
    errors += (picture[k] - original[k]) ** 2;
    squares += original[k] ** 2;
  }
  return {
    error: Math.sqrt(errors / (squares || 1)),
    psnr: -10 * Math.log10(errors / original.length),
  };
}
