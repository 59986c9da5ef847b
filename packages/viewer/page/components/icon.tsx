const PATHS = {
  request: 'M2 8h8M7 5l3 3-3 3M10 2.5h3.5v11H10',
  dependency: 'M6 8h8M11 5l3 3-3 3M6 2.5H2.5v11H6',
  exception: 'M9 1.5L3.5 9h4L7 14.5 12.5 7h-4z',
  log: 'M3 4h10M3 8h10M3 12h6',
  event: 'M8 2l6 6-6 6-6-6z',
  metric: 'M2 12l4-5 3 3 5-6',
  availability: 'M1.5 8h3l2-4.5 3 9 2-4.5h3',
  pageView: 'M2 3h12v10H2zM2 6h12',
  browserTiming: 'M8 2a6 6 0 1 0 0 12A6 6 0 0 0 8 2zM8 5v3l2 2',
  unknown: 'M5.5 6a2.5 2.5 0 1 1 3.7 2.2C8.4 8.6 8 9 8 10M8 13v.01',
  flag: 'M3.5 14V2.5h9l-2 3 2 3h-9',
  close: 'M4 4l8 8M12 4l-8 8',
  chevron: 'M6 4l4 4-4 4',
  theme: 'M13.5 9.5A6 6 0 0 1 6.5 2.5a6 6 0 1 0 7 7z',
  clear: 'M2.5 4.5h11M6 4.5v-2h4v2M4 4.5l.7 9h6.6l.7-9',
};

type IconName = keyof typeof PATHS;

export function Icon({ name }: { name: IconName }) {
  return (
    <svg class="icon" viewBox="0 0 16 16" aria-hidden="true">
      <path d={PATHS[name]} />
    </svg>
  );
}

export function IconButton(props: { name: IconName; label: string; onClick: () => void }) {
  const { name, label, onClick } = props;
  return (
    <button type="button" class="quiet" title={label} aria-label={label} onClick={onClick}>
      <Icon name={name} />
    </button>
  );
}
