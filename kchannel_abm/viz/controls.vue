<template>
  <component :is="summary ? 'details' : 'div'" :class="classes">
    <summary v-if="summary">{{ summary }}</summary>
    <div class="kc-controls">
      <div v-for="(item, place) in JSON.parse(described)" :key="keyOf(item, place)" :data-name="item.name"
           :class="['kc-' + item.kind, {'kc-wide': item.wide || item.error, 'kc-explained': item.note}]">
        <h3 v-if="item.kind == 'heading'">{{ item.label }}</h3>
        <p v-else-if="item.kind == 'aside'">{{ item.label }}</p>
        <p v-else-if="item.kind == 'prose'" aria-live="polite">{{ item.label }}</p>
        <p v-else-if="item.kind == 'alert'" role="alert">{{ item.label }}</p>
        <button v-else-if="item.kind == 'button'" type="button" :class="{'kc-main': item.main}"
                :aria-pressed="'pressed' in item ? String(item.pressed) : null"
                :aria-disabled="item.idle ? 'true' : null"
                @click="item.idle || act([item.name, ''])">{{ item.label }}</button>
        <template v-else>
          <label :for="idOf(item)">{{ item.label }}</label>
          <select v-if="item.kind == 'select'" v-bind="about(item)" :data-value="item.value"
                  @change="send(item, $event.target)">
            <template v-for="list in item.options">
              <optgroup v-if="list.group" :label="list.group">
                <option v-for="choice in list.choices" :value="choice[0]">{{ choice[1] }}</option>
              </optgroup>
              <option v-else v-for="choice in list.choices" :value="choice[0]">{{ choice[1] }}</option>
            </template>
          </select>
          <input v-else-if="item.kind == 'checkbox'" type="checkbox" v-bind="about(item)"
                 :checked="/^(1|true)$/i.test(item.value)" @change="act([item.name, $event.target.checked ? '1' : ''])">
          <input v-else-if="item.kind == 'file'" type="file" accept=".toml" v-bind="about(item)"
                 @change="upload(item, $event.target)">
          <input v-else-if="'value' in item" type="text" v-bind="about(item)" :data-value="item.value"
                 :placeholder="item.blank" maxlength="100" autocomplete="off" spellcheck="false"
                 @change="send(item, $event.target)">
          <template v-if="item.kind == 'slider'">
            <output v-if="!('value' in item)" aria-live="off">{{ item.reading }}</output>
            <input type="range" min="0" :max="item.steps.length - 1" :data-value="item.index"
                   :id="'value' in item ? null : idOf(item)" :aria-label="item.label"
                   :aria-valuetext="item.reading"
                   @input="item.live && slide(item, $event.target)" @change="slide(item, $event.target)">
          </template>
          <small v-if="item.note" :id="idOf(item) + '-note'" class="kc-note">{{ item.note }}</small>
          <small v-if="item.error" :id="idOf(item) + '-error'" class="kc-error">{{ item.error }}</small>
        </template>
      </div>
    </div>
  </component>
</template>

<script>
module.exports = {
  mounted() {
    if (this.summary) this.$el.open = window.innerWidth > 1100
    this.show()
  },
  updated() {
    this.show()
  },
  methods: {
    // A control shows what the server last said, unless that is only the echo of what it sent.
    // So a redraw never undoes typing, nor pulls back a slider that is being dragged.
    show() {
      for (const input of this.$el.querySelectorAll("[data-value]")) {
        if (input.said === input.dataset.value) continue
        input.said = input.dataset.value
        const echo = (input.sent || []).indexOf(input.said)
        input.sent = echo < 0 ? [] : input.sent.slice(echo + 1)
        if (echo < 0) input.value = input.said
      }
    },
    keyOf(item, place) {
      return item.name == item.kind ? place : item.name
    },
    idOf(item) {
      return `kc-${this._uid}-${item.name}`
    },
    about(item) {
      const id = this.idOf(item)
      const fault = item.error ? {"aria-invalid": "true", "aria-describedby": `${id}-error`} : {}
      return {id, title: item.help, "aria-describedby": item.note ? `${id}-note` : null, ...fault}
    },
    send(item, input, value = input.value) {
      input.sent.push(input.value)
      this.act([item.name, value])
    },
    slide(item, input) {
      if (input.timer) return
      input.timer = setTimeout(() => {
        input.timer = null
        this.send(item, input, item.steps[input.value])
      }, 60)
    },
    upload(item, input) {
      const file = input.files[0], reader = new FileReader()
      if (!file) return
      reader.onloadend = () => {
        this.act([item.name, [file.name, (reader.result || "").split(",")[1] || ""]])
        input.value = ""
      }
      reader.readAsDataURL(new Blob([file.slice(0, item.most + 1)]))  // enough to refuse it by
    },
  },
}
</script>
