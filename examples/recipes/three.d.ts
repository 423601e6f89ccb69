// three.js ships no types. An application would install @types/three in place of this file.
declare module 'three';
declare module 'three/*';
