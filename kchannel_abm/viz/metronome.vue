<template>
  <span class="kc-metronome" :data-frame="frame" :data-playing="String(playing)" hidden></span>
</template>

<script>
// The browser asks for each frame once it has the one before. So frames never pile up, and a tab
// that is hidden or closed costs nothing.
module.exports = {
  watch: {
    frame() { this.ask() },
    playing() { this.ask() },
  },
  mounted() {
    document.addEventListener("visibilitychange", this.ask)
    this.ask()
  },
  destroyed() {
    document.removeEventListener("visibilitychange", this.ask)
    clearTimeout(this.timer)
  },
  methods: {
    ask() {
      clearTimeout(this.timer)
      if (!this.playing || document.hidden) return
      this.timer = setTimeout(() => {
        this.asked = performance.now()
        this.tick(this.frame)
      }, (this.asked || 0) + this.interval - performance.now())
    },
  },
}
</script>
