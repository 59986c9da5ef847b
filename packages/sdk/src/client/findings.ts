import type { Inspector, Pipeline } from '@reqsight/telemetry';

export type InspectorClass = new (pipeline: Pipeline) => Inspector;

/** Starts and stops the gathering of evidence, whose code is loaded only when it is needed. */
export class FindingsSwitch {
  /** `reqsight/testing` sets this, so that a test's first call does not come before the code. */
  inspectorClass: InspectorClass | undefined = undefined;
  private isOn = false;

  constructor(private readonly pipeline: Pipeline) {}

  set(isOn: boolean): void {
    const { pipeline, inspectorClass } = this;
    this.isOn = isOn;
    if (!isOn) {
      pipeline.inspector?.stop();
      pipeline.inspector = undefined;
    } else if (inspectorClass) pipeline.inspector ??= new inspectorClass(pipeline);
    else void this.load();
  }

  private async load(): Promise<void> {
    try {
      const { PipelineInspector } = await import('@reqsight/findings');
      this.inspectorClass = PipelineInspector;
      this.set(this.isOn);
    } catch (error) {
      const consequence = 'They stay off. If the app is bundled, deploy all chunks of the bundle.';
      this.pipeline.diagnostics.threw('Loading findings', error, consequence);
    }
  }
}
