// Child processes import dist/, so it is brought up to date before any test file starts.
import { runNpm } from '../../scripts/run.js';

function build() {
  runNpm('run build');
}

export default function setup(project) {
  build();
  project.onTestsRerun(build);
}
