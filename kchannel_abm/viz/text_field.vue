<!-- What is being typed stays in the browser until Enter. Solara's InputText loses it at any redraw. -->
<template>
  <v-text-field
    :class="classes"
    :label="label"
    :value="text"
    :placeholder="placeholder || null"
    :error-messages="error"
    hide-details="auto"
    @change="commit($event || '')"
  ></v-text-field>
</template>
