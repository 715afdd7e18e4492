// A black cover for a lit screen in a pocket. Only a deliberate slide lifts it, so a thigh cannot stop the recording.

const LEAST_MOVES = 4; // a touch on the far end of the track is one

export function coverScreen() {
  const cover = document.getElementById("cover");
  const slider = cover.querySelector("input");
  let moves = 0;
  slider.value = 0;
  slider.oninput = () => (moves += 1);
  slider.onchange = () => {
    if (slider.value === slider.max && moves >= LEAST_MOVES) cover.close();
    slider.value = moves = 0;
  };
  cover.showModal();
}
