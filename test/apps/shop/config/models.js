// As `sails new` writes it.
module.exports.models = {
  attributes: {
    createdAt: { type: 'number', autoCreatedAt: true },
    updatedAt: { type: 'number', autoUpdatedAt: true },
    id: { type: 'number', autoIncrement: true },
  },
  dataEncryptionKeys: { default: Buffer.alloc(32, 7).toString('base64') },
  cascadeOnDestroy: true,
};
