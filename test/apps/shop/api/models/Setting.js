module.exports = {
  tableName: 'settings',
  attributes: {
    name: { type: 'string', columnName: 'setting_name', required: true, isIn: ['colour', 'size', 'shape'] },
    amount: { type: 'number' },
    isOn: { type: 'boolean', columnName: 'is_on' },
    strict: { type: 'number', allowNull: false },
    extra: { type: 'json' },
    secret: { type: 'string', encrypt: true },
  },
  customToJSON() {
    return { ...this, secret: this.secret?.startsWith('YWVz') ? 'ciphertext' : this.secret };
  },
};
